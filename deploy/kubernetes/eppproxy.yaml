# Two replicas behind a load balancer on port 700, sharing a PostgreSQL that you provide.
# docs/deployment.md says how to make the two secrets.

apiVersion: v1
kind: ConfigMap
metadata:
  name: eppproxy
data:
  # config/registry.yaml explains each key.
  eppproxy.yaml: |
    store: ${STORE_URL}
    # Set this to what `eppproxy store init` prints, so that no pod serves from another store.
    # store_id: ...
    # For `kubectl exec POD -- eppproxy sessions list --socket /tmp/control.sock`, and for `trace`.
    control:
      address: unix:/tmp/control.sock
    admin:
      address: 0.0.0.0:9700
    routes:
      example:
        listen:
          address: 0.0.0.0:7700
          certificate: proxy.pem
          key: proxy.key
          client_ca: registrars-ca.pem
        registry:
          address: epp-backend.example.net:700
          ca: registry-ca.pem
          certificate: client.pem
          key: client.key
        registrars:
          ClientX:
            fingerprints: ["0000000000000000000000000000000000000000000000000000000000000000"]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: eppproxy
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: eppproxy}
  template:
    metadata:
      labels: {app.kubernetes.io/name: eppproxy}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9700"}
    spec:
      automountServiceAccountToken: false
      # Above the preStop pause and drain_timeout together.
      terminationGracePeriodSeconds: 50
      securityContext:
        runAsNonRoot: true
        fsGroup: 10700
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: eppproxy}
      containers:
        - name: eppproxy
          # Build deploy/Dockerfile, push it, and put its name here.
          image: registry.example/eppproxy:0.1.0
          env:
            - name: STORE_URL
              valueFrom:
                secretKeyRef: {name: eppproxy-store, key: url}
          ports:
            - {name: epp, containerPort: 7700}
            - {name: admin, containerPort: 9700}
          startupProbe:
            httpGet: {path: /healthz, port: admin}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            # New connections keep arriving until the load balancer has dropped the pod.
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: etc, mountPath: /etc/eppproxy, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: etc
          projected:
            # 0440
            defaultMode: 288
            sources:
              - configMap: {name: eppproxy}
              - secret: {name: eppproxy-certificates}
        - name: tmp
          emptyDir: {medium: Memory}
---
apiVersion: v1
kind: Service
metadata:
  name: eppproxy
spec:
  type: LoadBalancer
  # Keeps the registrar's own address, for the log and for `allow`.
  externalTrafficPolicy: Local
  selector: {app.kubernetes.io/name: eppproxy}
  ports:
    - {name: epp, port: 700, targetPort: epp}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: eppproxy
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: eppproxy}
