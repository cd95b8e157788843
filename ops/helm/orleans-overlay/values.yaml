# The number of silos. Three or more keep three copies of each key.
replicas: 3

image:
  # Build it from the Dockerfile and push it to a registry of your own.
  repository: orleans-overlay
  # The chart's appVersion if empty.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# Secrets that you make before you install. The token's and the certificate's default to the release's name with -token and -tls.
secrets:
  # Key 'token': the bearer token for HTTP, of 16 characters or more.
  token: ""
  # Key 'token': another token, with which a process can only join and act on its own node. None if empty.
  peerToken: ""
  # Key 'address': redis://… or rediss://… of a persistent Redis, to keep the membership table there and not in a ConfigMap.
  # If this is empty, a secret of the release's name with -membership is used if there is one.
  membership: ""
  # Keys 'tls.crt', 'tls.key' and 'ca.crt', as cert-manager writes them. Silos pick up a renewal with no restart.
  tls: ""
  # Key 'ca.crt': the authority of a rediss:// server, if it is neither a public one nor the cluster's. None if empty.
  redisAuthority: ""

# Further silo settings, as in docs/settings.md. Kubernetes pauses a container that is over its CPU limit, so the probes are patient.
settings:
  MemoryBudgetMiB: 1024
  MissedProbes: 4

# Further names that the HTTP port is reached by, such as an ingress's. The services' own are allowed already.
allowedHosts: []

# Further environment variables, such as OTEL_EXPORTER_OTLP_ENDPOINT, as Kubernetes writes them.
extraEnv: []

storage:
  size: 10Gi
  # The cluster's default if empty.
  className: ""

# Keys are served from memory. Allow twice the budget above, and more.
resources:
  requests: { cpu: "1", memory: 3Gi }
  limits: { memory: 3Gi }

# A drain takes at most five minutes, and the rest of the stop one more.
terminationGracePeriodSeconds: 380

# ScheduleAnyway spreads the silos over hosts where it can. DoNotSchedule insists.
spread: ScheduleAnyway
nodeSelector: {}
tolerations: []
podAnnotations: {}

clusterDomain: cluster.local

# Needs the Prometheus operator.
serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}
