{{- if .Values.podDisruptionBudget.enabled -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "enrolcast.metadata" . | nindent 2 }}
spec:
  maxUnavailable: {{ .Values.podDisruptionBudget.maxUnavailable }}
  # Workers need none: another takes up a stopped worker's jobs.
  selector:
    matchLabels:
      {{- include "enrolcast.selectorLabels" . | nindent 6 }}
      app.kubernetes.io/component: server
{{- end }}
