{{/*
The settings that say how much a pod does at once, as JSON. Takes `root` and `component`.
One that `extraEnv` sets has that value.
*/}}
{{- define "enrolcast.capacity" -}}
{{- $v := .root.Values }}
{{- $settings := dict "JOB_SLOTS" $v.workers.jobSlots }}
{{- if eq .component "server" }}
{{- $settings = dict "WORKERS" 1 "JOB_SLOTS" $v.jobSlots "CHILD_PROCESSES" $v.childProcesses "PORTFOLIO_CORES" $v.portfolioCores }}
{{- end }}
{{- range $v.extraEnv }}
{{- $name := trimPrefix "ENROLCAST_" .name }}
{{- if and .value (hasPrefix "ENROLCAST_" .name) (hasKey $settings $name) }}
{{- $_ := set $settings $name (int .value) }}
{{- end }}
{{- end }}
{{- toJson $settings }}
{{- end }}

{{/* The mebibytes that a pod needs if every slot has the largest request at once. Takes the same. */}}
{{- define "enrolcast.memory" -}}
{{- $v := .root.Values }}
{{- $at := include "enrolcast.capacity" . | fromJson }}
{{- $slots := $at.JOB_SLOTS }}
{{- if eq .component "server" }}
{{- $slots = add (ternary 0 $slots $v.workers.enabled) $at.CHILD_PROCESSES (sub $at.PORTFOLIO_CORES 1) }}
{{- end }}
{{- mul ($at.WORKERS | default 1) (add 512 (mul $slots $v.slotMemoryMi)) }}
{{- end }}
