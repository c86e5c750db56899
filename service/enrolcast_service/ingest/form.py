"""The multipart form of /import: files, and options as text fields."""

import json
from dataclasses import dataclass
from typing import Any

from fastapi import Request

from enrolcast.errors import InputError
from enrolcast_service.contract.parsing import parse
from enrolcast_service.contract.problems import Problem
from enrolcast_service.http.offload import LARGE_BYTES
from enrolcast_service.ingest.limits import FORMATS, MAX_FILES
from enrolcast_service.ingest.readers.signatures import PACKED
from enrolcast_service.ingest.schemas import ImportOptions

_MULTIPART = "multipart/form-data"
_MAX_FIELD_BYTES = 256 * 1024
_EXAMPLE = "site,randomised\n101,2025-01-14\n102,2025-02-03\n101,2025-02-20\n"


@dataclass(frozen=True)
class Upload:
    """Each file's name and bytes, and the options as they were written."""

    files: list[tuple[str, bytes]]
    fields: dict[str, bytes]

    def weight(self) -> int:
        """The size for `offload`. A small file that is packed may unpack to a large one."""
        is_packed = any(data.startswith(PACKED) for _, data in self.files)
        return LARGE_BYTES if is_packed else sum(len(data) for _, data in self.files)

    def options(self) -> ImportOptions:
        # A browser sends a field that was left blank as empty text.
        texts = {name: data.decode("utf-8-sig", "replace").strip() for name, data in self.fields.items()}
        given: dict[str, Any] = {name: text for name, text in texts.items() if text}
        if "mapping" in given:
            try:
                given["mapping"] = json.loads(given["mapping"])
            except (ValueError, RecursionError):
                raise InputError('Write it as JSON, such as {"centre": "Hospital"}.', "mapping") from None
        return parse(ImportOptions, json.dumps(given))


async def read_form(request: Request) -> Upload:
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != _MULTIPART:
        raise Problem(415, f"Send the files as {_MULTIPART}, as `curl -F files=@patients.csv` does.")
    upload = Upload([], {})
    async with request.form(max_files=MAX_FILES + 1, max_fields=50, max_part_size=_MAX_FIELD_BYTES) as form:
        for name, part in form.multi_items():
            file_name, data = (
                ("", part.encode()) if isinstance(part, str) else (part.filename, await part.read())
            )
            if name == "files":
                # A file input with nothing chosen is sent with no name and no content.
                if file_name or data:
                    upload.files.append((file_name or "", data))
            elif file_name and name not in ImportOptions.model_fields:
                raise InputError("Send each file in a part named `files`.", name[:80])
            elif len(data) > _MAX_FIELD_BYTES or upload.fields.setdefault(name, data) != data:
                raise InputError(f"Give it once, in at most {_MAX_FIELD_BYTES // 1024} kB.", name[:80])
    return upload


def request_body() -> dict[str, Any]:
    """The form in OpenAPI, in which an option that is not given is left out or blank, never null."""
    files = {
        "type": "array",
        "items": {"type": "string", "format": "binary"},
        "minItems": 1,
        "maxItems": MAX_FILES,
        "description": f"Files, or a zip archive of them: {FORMATS}.",
    }
    text = {"type": "string"}
    day = text | {"anyOf": [{"format": "date"}, {"format": "date-time"}, {"maxLength": 0}]}
    properties: dict[str, Any] = {"files": files}
    for name, field in ImportOptions.model_json_schema()["properties"].items():
        choices = field.get("anyOf", [field])[0].get("enum")
        kind = (
            day if name in ("as_of", "started_on") else text | {"enum": ["", *choices]} if choices else text
        )
        properties[name] = kind | {"description": field["description"]}
    schema = {
        "type": "object",
        "required": ["files"],
        "properties": properties,
        "additionalProperties": False,
    }
    return {"required": True, "content": {_MULTIPART: {"schema": schema, "example": {"files": [_EXAMPLE]}}}}
