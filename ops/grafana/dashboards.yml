apiVersion: 1
providers:
  - name: overlay
    type: file
    options:
      path: /var/lib/overlay-dashboards
