{{/* A StatefulSet's name may have 52 characters. */}}
{{- define "overlay.name" -}}
{{ .Release.Name | trunc 52 | trimSuffix "-" }}
{{- end }}

{{/* The service for clients, which holds only ready silos. */}}
{{- define "overlay.serviceHost" -}}
{{ include "overlay.name" . }}.{{ .Release.Namespace }}.svc
{{- end }}

{{/* The headless service, under which each silo has a name. */}}
{{- define "overlay.silosHost" -}}
{{ include "overlay.name" . }}-silos.{{ .Release.Namespace }}.svc.{{ .Values.clusterDomain }}
{{- end }}

{{/* Takes the root and one of token, membership and tls. */}}
{{- define "overlay.secret" -}}
{{- $root := index . 0 }}{{ $which := index . 1 -}}
{{ get $root.Values.secrets $which | default (printf "%s-%s" (include "overlay.name" $root) $which) }}
{{- end }}

{{- define "overlay.selector" -}}
app.kubernetes.io/name: {{ .Chart.Name }}
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end }}

{{- define "overlay.labels" -}}
{{ include "overlay.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ .Chart.Name }}-{{ .Chart.Version }}
{{- end }}
