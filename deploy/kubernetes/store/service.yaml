# Headless: its name resolves to every ready query daemon, and clients balance over them. A cluster
# IP would pin each long-lived gRPC connection to one of them.
apiVersion: v1
kind: Service
metadata:
  name: linkcast
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: linkcast, app.kubernetes.io/component: queries}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc, appProtocol: grpc}
    - {name: http, port: 8080, targetPort: http}
