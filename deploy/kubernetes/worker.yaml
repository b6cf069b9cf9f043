# Two workers that share the fleets. It expects a NATS service with JetStream, and:
#   kubectl create configmap dynamix-data --from-file=district.json
#   kubectl create secret generic dynamix --from-literal=DYNAMIX_HTTP_TOKEN=... --from-literal=DYNAMIX_NATS_PASSWORD=...
# A ConfigMap holds 1 MiB, some 3,000 links; mount a larger problem file from a volume.
apiVersion: v1
kind: ConfigMap
metadata:
  name: dynamix
data:
  dynamix.toml: |
    [nats]
    url = "nats://nats:4222"
    replicas = 3
    lease = "15s"

    [[fleet]]
    id = "district"
    problem = "/data/district.json"
    timetable = ["06:00", "14:00"]
    time_zone = "Asia/Shanghai"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dynamix
spec:
  replicas: 2
  selector:
    matchLabels: {app: dynamix}
  template:
    metadata:
      labels: {app: dynamix}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: dynamix}
      containers:
        - name: worker
          image: dynamix:0.1.0
          env:
            - {name: DYNAMIX_NATS_USER, value: worker}
          envFrom:
            - secretRef: {name: dynamix}
          ports:
            - {name: http, containerPort: 8080}
            - {name: hj212, containerPort: 9212} # It is open once a source has `listen = "0.0.0.0:9212"`.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
          resources:
            requests: {cpu: "2", memory: 512Mi}
            limits: {cpu: "2", memory: 2Gi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: settings, mountPath: /etc/dynamix}
            - {name: data, mountPath: /data}
            - {name: workbooks, mountPath: /tmp}
      volumes:
        - {name: workbooks, emptyDir: {sizeLimit: 4Gi}} # A report as XLSX is put together there.
        - {name: settings, configMap: {name: dynamix}}
        - {name: data, configMap: {name: dynamix-data}}
---
apiVersion: v1
kind: Service
metadata:
  name: dynamix
spec:
  selector: {app: dynamix}
  ports:
    - {name: http, port: 8080, targetPort: http}
    - {name: hj212, port: 9212, targetPort: hj212}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: dynamix
spec:
  minAvailable: 1
  selector:
    matchLabels: {app: dynamix}
