{{- if .Values.workers.enabled -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "enrolcast.fullname" . }}-worker
  labels:
    {{- include "enrolcast.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.workers.replicaCount }}
  {{- include "enrolcast.pod" (dict "root" . "component" "worker" "command" "worker" "resources" .Values.workers.resources "env" (dict)) | trim | nindent 2 }}
{{- if .Values.serviceMonitor.enabled }}
---
# Only so that Prometheus finds the workers.
apiVersion: v1
kind: Service
metadata:
  name: {{ include "enrolcast.fullname" . }}-worker
  labels:
    {{- include "enrolcast.labels" . | nindent 4 }}
spec:
  clusterIP: None
  ports:
    - {name: http, port: 8000, targetPort: http}
  selector:
    {{- include "enrolcast.selectorLabels" . | nindent 4 }}
    app.kubernetes.io/component: worker
{{- end }}
{{- end }}
