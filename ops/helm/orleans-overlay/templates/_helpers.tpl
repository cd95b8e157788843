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

{{/* The secret with Redis' address, or nothing if the table is in a ConfigMap. A release that has always used the
     secret of the default name keeps it: silos in two tables would be two clusters. */}}
{{- define "overlay.redisSecret" -}}
{{- $name := include "overlay.secret" (list . "membership") -}}
{{- if or .Values.secrets.membership (lookup "v1" "Secret" .Release.Namespace $name) }}{{ $name }}{{ end -}}
{{- end }}

{{/* A ConfigMap is the table of one cluster, so other ids give another name. */}}
{{- define "overlay.table" -}}
{{- $ids := pick .Values.settings "ClusterId" "ServiceId" -}}
{{ include "overlay.name" . }}-membership{{ if $ids }}-{{ toJson $ids | sha256sum | trunc 8 }}{{ end }}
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
