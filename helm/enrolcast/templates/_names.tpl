{{/* Short enough for the longest suffix, "-worker". */}}
{{- define "enrolcast.fullname" -}}
{{- $name := ternary .Release.Name (printf "%s-%s" .Release.Name .Chart.Name) (contains .Chart.Name .Release.Name) }}
{{- .Values.fullnameOverride | default $name | trunc 56 | trimSuffix "-" }}
{{- end }}

{{- define "enrolcast.selectorLabels" -}}
app.kubernetes.io/name: {{ .Chart.Name }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "enrolcast.labels" -}}
{{ include "enrolcast.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{/* The name and labels of an object of which a release has one. */}}
{{- define "enrolcast.metadata" -}}
name: {{ include "enrolcast.fullname" . }}
labels:
  {{- include "enrolcast.labels" . | nindent 2 }}
{{- end }}

{{- define "enrolcast.serviceAccountName" -}}
{{- .Values.serviceAccount.name | default (ternary (include "enrolcast.fullname" .) "default" .Values.serviceAccount.create) }}
{{- end }}
