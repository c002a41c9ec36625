# The writers share out the topic's partitions and write the graph to the store. More writers than
# partitions only stand by. The Secret comes first: see linkcast.conf.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: linkcast-writers
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: linkcast, app.kubernetes.io/component: writers}
  template:
    metadata:
      labels: {app.kubernetes.io/name: linkcast, app.kubernetes.io/component: writers}
    spec:
      # Longer than --drain and --shutdown-timeout together.
      terminationGracePeriodSeconds: 45
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: linkcast, app.kubernetes.io/component: writers}
      containers:
        - name: linkcast
          image: linkcast:0.2.0
          args:
            - serve
            # It has --store, whose URL holds a password.
            - --config=/etc/linkcast/secrets/linkcast.conf
            - --brokers=kafka:9092
            - --topic=follows
            - --listen=0.0.0.0:50051
            - --http=0.0.0.0:8080
            # network-policy.yaml says who may connect. docs/deployment.md shows TLS and tokens.
            - --allow-insecure
            - --threads=1
            - --drain=0s
            - --shutdown-timeout=30s
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 3
            timeoutSeconds: 3
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secrets, mountPath: /etc/linkcast/secrets, readOnly: true}
      volumes:
        - name: secrets
          secret: {secretName: linkcast-store, defaultMode: 0440}
