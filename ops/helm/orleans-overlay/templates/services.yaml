apiVersion: v1
kind: Service
metadata:
  name: {{ include "overlay.name" . }}-silos
  labels:
    {{- include "overlay.labels" . | nindent 4 }}
    app.kubernetes.io/component: silos
spec:
  clusterIP: None
  # After a full stop the silos wait for each other's data, so they need their names before they are ready.
  publishNotReadyAddresses: true
  selector:
    {{- include "overlay.selector" . | nindent 4 }}
  ports:
    - { name: https, port: 8080, targetPort: https }
    - { name: silo, port: 11111, targetPort: silo }
    - { name: gateway, port: 30000, targetPort: gateway }
---
# For HTTP only. An Orleans client must reach each silo's own address, so it uses the service above, or the membership table.
apiVersion: v1
kind: Service
metadata:
  name: {{ include "overlay.name" . }}
  labels:
    {{- include "overlay.labels" . | nindent 4 }}
spec:
  selector:
    {{- include "overlay.selector" . | nindent 4 }}
  ports:
    - { name: https, port: 8080, targetPort: https, appProtocol: https }
