{{- $name := include "overlay.name" . }}
{{- $redis := include "overlay.redisSecret" . }}
{{- $service := include "overlay.serviceHost" . }}
{{- $hosts := list $name (printf "%s.%s" $name .Release.Namespace) $service (printf "%s.%s" $service .Values.clusterDomain) }}
{{- $settings := dict "ClusterId" (printf "%s.%s" $name .Release.Namespace) "AllowedHosts" (concat $hosts .Values.allowedHosts | join ",") }}
{{- /* A pod with a new volume must not found a cluster of its own while the others are away. */}}
{{- $_ := set $settings "Founders" .Values.replicas -}}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ $name }}
  labels:
    {{- include "overlay.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicas }}
  serviceName: {{ $name }}-silos
  # After a full stop no silo is ready until the others are back. Updates still go one pod at a time.
  podManagementPolicy: Parallel
  updateStrategy:
    type: RollingUpdate
  selector:
    matchLabels:
      {{- include "overlay.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "overlay.labels" . | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      terminationGracePeriodSeconds: {{ .Values.terminationGracePeriodSeconds }}
      {{- if $redis }}
      automountServiceAccountToken: false
      {{- else }}
      serviceAccountName: {{ $name }}
      {{- end }}
      # A service named 'overlay' would otherwise fill the environment with OVERLAY_ variables.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1654
        runAsGroup: 1654
        fsGroup: 1654
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: {{ .Values.spread }}
          labelSelector:
            matchLabels:
              {{- include "overlay.selector" . | nindent 14 }}
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.nodeSelector }}
      nodeSelector:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.tolerations }}
      tolerations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      containers:
        - name: silo
          image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - silo
            - --name=$(POD_NAME)
            - --address=$(POD_NAME).{{ include "overlay.silosHost" . }}
            - --listen=*
            # Not the volume's root, which may hold lost+found.
            - --data=/data/silo
          env:
            - name: POD_NAME
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
            # Copies are spread over hosts, and not only over pods.
            - name: Overlay__Machine
              valueFrom: { fieldRef: { fieldPath: spec.nodeName } }
            - name: Overlay__Token
              valueFrom: { secretKeyRef: { name: {{ include "overlay.secret" (list . "token") }}, key: token } }
            {{- with .Values.secrets.peerToken }}
            - name: Overlay__PeerToken
              valueFrom: { secretKeyRef: { name: {{ . }}, key: token } }
            {{- end }}
            - name: Overlay__Membership
              {{- if $redis }}
              valueFrom: { secretKeyRef: { name: {{ $redis }}, key: address } }
              {{- else }}
              value: kubernetes://{{ .Release.Namespace }}/{{ include "overlay.table" . }}
              {{- end }}
            - { name: Overlay__Certificate, value: /tls/tls.crt }
            - { name: Overlay__CertificateKey, value: /tls/tls.key }
            - { name: Overlay__CertificateAuthority, value: /tls/ca.crt }
            {{- if .Values.secrets.redisAuthority }}
            - { name: Overlay__RedisCertificateAuthority, value: /redis-tls/ca.crt }
            {{- end }}
            {{- range $setting, $value := mergeOverwrite $settings .Values.settings }}
            - name: Overlay__{{ $setting }}
              value: {{ kindIs "string" $value | ternary $value (toJson $value) | quote }}
            {{- end }}
            # For 'kubectl exec POD -- overlay status'.
            - { name: OVERLAY_CLUSTER, value: "{{ include "overlay.silosHost" . }}:30000" }
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - { name: https, containerPort: 8080 }
            - { name: silo, containerPort: 11111 }
            - { name: gateway, containerPort: 30000 }
          # /healthz answers while the silo starts, waits for others and drains, so only a process that hangs is restarted.
          startupProbe:
            httpGet: { path: /healthz, port: https, scheme: HTTPS }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: { path: /healthz, port: https, scheme: HTTPS }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: https, scheme: HTTPS }
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 2
          lifecycle:
            # A silo with little data stops at once, which may be before the service has stopped sending to it.
            preStop:
              exec: { command: [sleep, "5"] }
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: tls, mountPath: /tls, readOnly: true }
            {{- if .Values.secrets.redisAuthority }}
            - { name: redis-tls, mountPath: /redis-tls, readOnly: true }
            {{- end }}
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: tls
          secret: { secretName: {{ include "overlay.secret" (list . "tls") }}, defaultMode: 0440 }
        {{- with .Values.secrets.redisAuthority }}
        - name: redis-tls
          secret: { secretName: {{ . }} }
        {{- end }}
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.storage.className }}
        storageClassName: {{ . }}
        {{- end }}
        resources:
          requests: { storage: {{ .Values.storage.size }} }
