# A worked example: scaled servers and two workers on PostgreSQL, behind an ingress, with single sign-on.
image:
  repository: registry.example.org/enrolcast
auth:
  apiKeysSecret: {name: enrolcast}
  oidc: {issuer: "https://login.example.org", audience: enrolcast}
database:
  urlSecret: {name: enrolcast, key: database-url}
corsOrigins: ["https://portal.example.org"]
extraEnv:
  - {name: OTEL_EXPORTER_OTLP_ENDPOINT, value: "http://collector.monitoring:4318"}
workers: {enabled: true}
autoscaling: {enabled: true}
podDisruptionBudget: {enabled: true}
ingress:
  enabled: true
  className: nginx
  host: enrolcast.example.org
  tlsSecretName: enrolcast-tls
  annotations:
    nginx.ingress.kubernetes.io/proxy-body-size: 64m
networkPolicy:
  enabled: true
  from:
    - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: ingress-nginx}}
    - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}
  egress:
    - ports: [{port: 5432}, {port: 443}, {port: 4318}]
serviceMonitor:
  enabled: true
  keySecret: {name: enrolcast, key: prometheus-key}
