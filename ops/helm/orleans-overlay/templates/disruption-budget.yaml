# A silo is ready only once the copies are restored, so one at a time loses nothing.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "overlay.name" . }}
  labels:
    {{- include "overlay.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      {{- include "overlay.selector" . | nindent 6 }}
