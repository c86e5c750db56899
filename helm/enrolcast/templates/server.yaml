{{- include "enrolcast.check" . -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "enrolcast.metadata" . | nindent 2 }}
spec:
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ .Values.replicaCount }}
  {{- end }}
  strategy:
    {{- if .Values.database.urlSecret.name }}
    type: RollingUpdate
    rollingUpdate: {maxUnavailable: 0}
    {{- else }}
    # The SQLite volume can be mounted on one node at a time.
    type: Recreate
    {{- end }}
  {{- $env := dict "RUN_JOBS" (not .Values.workers.enabled) }}
  {{- include "enrolcast.pod" (dict "root" . "component" "server" "command" "serve" "resources" .Values.resources "env" $env) | trim | nindent 2 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "enrolcast.metadata" . | nindent 2 }}
  {{- with .Values.service.annotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  ports:
    - {name: http, port: {{ .Values.service.port }}, targetPort: http}
  selector:
    {{- include "enrolcast.selectorLabels" . | nindent 4 }}
    app.kubernetes.io/component: server
