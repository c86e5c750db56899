{{/* The settings that servers and workers share. */}}
{{- define "enrolcast.env" -}}
{{- $v := .Values }}
{{- $plain := dict
  "SHUTDOWN_SECONDS" (int $v.shutdownSeconds)
  "OIDC_ISSUER" $v.auth.oidc.issuer
  "OIDC_AUDIENCE" $v.auth.oidc.audience
  "OIDC_AUDIENCE_CLAIM" $v.auth.oidc.audienceClaim
  "OIDC_JWKS_URL" $v.auth.oidc.jwksUrl
  "ALLOW_UNAUTHENTICATED" $v.auth.allowUnauthenticated
  "PUBLIC_METRICS" $v.publicMetrics
  "CORS_ORIGINS" (join "," $v.corsOrigins) }}
{{- range $name, $value := $plain }}
{{- if $value }}
- name: ENROLCAST_{{ $name }}
  value: {{ $value | quote }}
{{- end }}
{{- end }}
{{- range $name, $secret := dict "API_KEYS" $v.auth.apiKeysSecret "DATABASE_URL" $v.database.urlSecret }}
{{- if $secret.name }}
- name: ENROLCAST_{{ $name }}
  valueFrom:
    secretKeyRef: {{ toJson $secret }}
{{- end }}
{{- end }}
{{- with $v.extraEnv }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{/* A Deployment's selector and pod. Takes `root`, `component`, `command`, `resources` and `env`. */}}
{{- define "enrolcast.pod" -}}
{{- $v := .root.Values }}
{{- $embedded := not $v.database.urlSecret.name }}
{{- $overridden := list }}
{{- range $v.extraEnv }}
{{- $overridden = append $overridden .name }}
{{- end }}
{{- $covering := dict "limits" (dict "memory" (print (include "enrolcast.memory" .) "Mi")) }}
selector:
  matchLabels:
    {{- include "enrolcast.selectorLabels" .root | nindent 4 }}
    app.kubernetes.io/component: {{ .component }}
template:
  metadata:
    labels:
      {{- include "enrolcast.labels" .root | nindent 6 }}
      app.kubernetes.io/component: {{ .component }}
      {{- with $v.podLabels }}
      {{- toYaml . | nindent 6 }}
      {{- end }}
    {{- with $v.podAnnotations }}
    annotations: {{ toJson . }}
    {{- end }}
  spec:
    serviceAccountName: {{ include "enrolcast.serviceAccountName" .root }}
    automountServiceAccountToken: false
    # Otherwise a Service named enrolcast would set ENROLCAST_PORT to tcp://….
    enableServiceLinks: false
    # The pause before stopping, the requests in hand, and handing back the jobs.
    terminationGracePeriodSeconds: {{ add $v.shutdownSeconds 20 }}
    securityContext: {{ toJson $v.podSecurityContext }}
    {{- range $field, $value := dict "imagePullSecrets" $v.image.pullSecrets | merge (pick $v "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints") }}
    {{- with $value }}
    {{ $field }}: {{ toJson . }}
    {{- end }}
    {{- end }}
    containers:
      - name: enrolcast
        {{- if $v.image.digest }}
        image: "{{ $v.image.repository }}@{{ $v.image.digest }}"
        {{- else }}
        image: "{{ $v.image.repository }}:{{ $v.image.tag | default .root.Chart.AppVersion }}"
        {{- end }}
        imagePullPolicy: {{ $v.image.pullPolicy }}
        args: [{{ .command }}, --host, 0.0.0.0, --port, "8000"]
        ports:
          - {name: http, containerPort: 8000}
        env:
          {{- range $name, $value := merge .env (include "enrolcast.capacity" . | fromJson) }}
          {{- if not (has (print "ENROLCAST_" $name) $overridden) }}
          - name: ENROLCAST_{{ $name }}
            value: {{ $value | quote }}
          {{- end }}
          {{- end }}
          {{- include "enrolcast.env" .root | trim | nindent 10 }}
        securityContext: {{ toJson $v.securityContext }}
        resources: {{ merge (deepCopy (.resources | default dict)) $covering | toJson }}
        startupProbe:
          httpGet: {path: /healthz, port: http}
          periodSeconds: 1
          failureThreshold: 60
        livenessProbe:
          httpGet: {path: /healthz, port: http}
          timeoutSeconds: 5
          failureThreshold: 6
        readinessProbe:
          httpGet: {path: /readyz, port: http}
          periodSeconds: 5
          timeoutSeconds: 5
        lifecycle:
          # Requests keep arriving for a moment after a pod is told to stop.
          preStop:
            exec: {command: [sleep, "5"]}
        volumeMounts:
          - {name: tmp, mountPath: /tmp}
          {{- if $embedded }}
          - {name: data, mountPath: /data}
          {{- end }}
          {{- range $v.extraVolumeMounts }}
          - {{ toJson . }}
          {{- end }}
    volumes:
      - name: tmp
        emptyDir: {sizeLimit: 1Gi}
      {{- if and $embedded $v.persistence.enabled }}
      - name: data
        persistentVolumeClaim:
          claimName: {{ $v.persistence.existingClaim | default (include "enrolcast.fullname" .root) }}
      {{- else if $embedded }}
      - name: data
        emptyDir: {sizeLimit: {{ $v.persistence.size }}}
      {{- end }}
      {{- range $v.extraVolumes }}
      - {{ toJson . }}
      {{- end }}
{{- end }}
