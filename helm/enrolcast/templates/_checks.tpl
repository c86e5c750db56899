{{/* Values that are each valid, and together would lose jobs or never start. */}}
{{- define "enrolcast.check" -}}
{{- $v := .Values }}
{{- if and (not $v.database.urlSecret.name) (or (gt (int $v.replicaCount) 1) $v.autoscaling.enabled $v.workers.enabled) }}
{{- fail "Several replicas, autoscaling and workers need PostgreSQL, or each pod would have its own jobs. Set database.urlSecret.name." }}
{{- end }}
{{- $authenticates := or $v.auth.apiKeysSecret.name $v.auth.oidc.issuer }}
{{- if not (or $authenticates $v.auth.allowUnauthenticated) }}
{{- fail "Set auth.apiKeysSecret.name or auth.oidc, or auth.allowUnauthenticated if a gateway checks callers." }}
{{- end }}
{{- with $v.auth.oidc }}
{{- if and (or .issuer .audience .jwksUrl) (not (and .issuer .audience)) }}
{{- fail "OIDC needs both auth.oidc.issuer and auth.oidc.audience." }}
{{- end }}
{{- end }}
{{- if and $v.serviceMonitor.enabled $authenticates (not $v.publicMetrics) (not (and $v.serviceMonitor.keySecret.name $v.auth.apiKeysSecret.name)) }}
{{- fail "Prometheus could not read /metrics. Set serviceMonitor.keySecret.name with auth.apiKeysSecret.name, or publicMetrics." }}
{{- end }}
{{- if and $v.ingress.enabled (not $v.ingress.host) }}
{{- fail "An ingress needs ingress.host." }}
{{- end }}
{{- if and $v.autoscaling.enabled (gt (int $v.autoscaling.minReplicas) (int $v.autoscaling.maxReplicas)) }}
{{- fail "autoscaling.minReplicas is more than autoscaling.maxReplicas." }}
{{- end }}
{{- if and $v.networkPolicy.enabled (or $v.database.urlSecret.name $v.auth.oidc.issuer) (not $v.networkPolicy.egress) }}
{{- fail "The network policy would cut off the database or the OIDC issuer. Allow them in networkPolicy.egress." }}
{{- end }}
{{- end }}
