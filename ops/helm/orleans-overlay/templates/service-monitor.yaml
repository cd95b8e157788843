{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "overlay.name" . }}
  labels:
    {{- include "overlay.labels" . | nindent 4 }}
    {{- with .Values.serviceMonitor.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  selector:
    matchLabels:
      {{- include "overlay.selector" . | nindent 6 }}
      app.kubernetes.io/component: silos
  endpoints:
    - port: https
      scheme: https
      interval: {{ .Values.serviceMonitor.interval }}
      authorization:
        credentials: { name: {{ include "overlay.secret" (list . "token") }}, key: token }
      tlsConfig:
        # Prometheus calls each pod by its address, which no certificate can hold.
        serverName: {{ include "overlay.serviceHost" . }}
        ca:
          secret: { name: {{ include "overlay.secret" (list . "tls") }}, key: ca.crt }
{{- end }}
