# Any Debian-like image whose `python3` is 3.11 or later and has `venv` will do.
ARG BASE=docker.io/library/python:3.11-slim-bookworm

FROM ${BASE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /src
COPY requirements.txt ./
RUN python3 -m venv /opt/enrolcast \
    && /opt/enrolcast/bin/pip install --require-hashes -r requirements.txt
COPY pyproject.toml README.md LICENSE ./
COPY core core
COPY service service
RUN /opt/enrolcast/bin/pip install --no-deps . \
    && /opt/enrolcast/bin/pip uninstall --yes pip setuptools

FROM ${BASE}
LABEL org.opencontainers.image.title="Enrolcast" \
      org.opencontainers.image.description="Forecasts patient recruitment in multicentre clinical trials" \
      org.opencontainers.image.licenses="Apache-2.0"
COPY --from=build /opt/enrolcast /opt/enrolcast
# Python's own images leave out the standard library's bytecode, and a read-only root could not keep it.
RUN python3 -m compileall -q -x '/(tests?|site-packages)/' \
        "$(python3 -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')" \
    && useradd --uid 10001 --user-group --no-create-home --home-dir /tmp --shell /usr/sbin/nologin enrolcast \
    && install --directory --owner enrolcast --group enrolcast --mode 0700 /data
# The service writes only to /data and /tmp, so the rest can be read-only. It refuses to start on
# 0.0.0.0 until authentication is set.
ENV PATH=/opt/enrolcast/bin:$PATH \
    PYTHONDONTWRITEBYTECODE=1 \
    ENROLCAST_HOST=0.0.0.0 \
    ENROLCAST_DATA_DIR=/data
USER 10001:10001
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["enrolcast"]
CMD ["serve"]
