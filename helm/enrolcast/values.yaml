# No image is published: build the Dockerfile and push it to your registry.
image:
  repository: enrolcast
  # The chart's appVersion if empty. A digest takes its place.
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

fullnameOverride: ""

# More than one needs `database.urlSecret`.
replicaCount: 1

# One of the three must be set. Secrets are named, never given.
auth:
  # Holds "name:key,name:key".
  apiKeysSecret: {name: "", key: api-keys}
  # For tokens with no `aud`, such as Amazon Cognito's, set audienceClaim to client_id.
  oidc: {issuer: "", audience: "", audienceClaim: "", jwksUrl: ""}
  # Only behind a gateway that checks callers. They then all see the same jobs.
  allowUnauthenticated: false

database:
  # Holds "postgresql://user:password@host/database". Without it, jobs are kept in SQLite.
  urlSecret: {name: "", key: url}

# The volume for SQLite; unused with PostgreSQL. If disabled, jobs are lost with the pod.
persistence:
  enabled: true
  existingClaim: ""
  storageClass: ""
  size: 5Gi

corsOrigins: []
# How long requests in hand may take to finish when a pod stops.
shutdownSeconds: 30
# Any other ENROLCAST_* or OTEL_* variable, as Kubernetes `env` entries.
extraEnv: []
# For a private certificate authority, say.
extraVolumes: []
extraVolumeMounts: []

# What a server does at once: jobs, large requests and pictures, and the cores that a portfolio uses.
jobSlots: 2
childProcesses: 2
portfolioCores: 2
# Kubernetes kills the whole container when it passes its limit. So unless `limits.memory` is given, here or
# for the workers, it is 512Mi and this much for each slot and child process: what the largest request may take.
slotMemoryMi: 2048

resources:
  requests: {cpu: 500m, memory: 512Mi}

# Pods that only run jobs, which the servers then leave to them. They need `database.urlSecret`.
workers:
  enabled: false
  replicaCount: 2
  jobSlots: 2
  resources:
    requests: {cpu: "2", memory: 1Gi}

service:
  type: ClusterIP
  port: 80
  annotations: {}

ingress:
  enabled: false
  className: ""
  host: ""
  tlsSecretName: ""
  annotations: {}

# Scales the servers. Needs `database.urlSecret`.
autoscaling:
  enabled: false
  minReplicas: 2
  maxReplicas: 6
  targetCPUUtilizationPercentage: 70

podDisruptionBudget:
  enabled: false
  maxUnavailable: 1

networkPolicy:
  enabled: false
  # The peers that may call and scrape; if empty, the pods of this namespace.
  from: []
  # Rules besides DNS: name the database, the OIDC issuer and the trace collector.
  egress: []

serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
  # Holds one API key, without its name, for Prometheus to send. Not needed with `publicMetrics`.
  keySecret: {name: "", key: key}
# Serves /metrics without credentials, through the ingress too.
publicMetrics: false

serviceAccount:
  create: true
  name: ""
  annotations: {}

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  seccompProfile: {type: RuntimeDefault}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
topologySpreadConstraints: []
