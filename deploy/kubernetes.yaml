# Serves the index in the volume `cosieve-data`. Build and push the image first, and make the key:
#   kubectl create secret generic cosieve --from-literal=api-key=...
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cosieve
spec:
  replicas: 1
  selector:
    matchLabels: {app: cosieve}
  template:
    metadata:
      labels: {app: cosieve}
    spec:
      terminationGracePeriodSeconds: 35
      securityContext: {runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001}
      containers:
        - name: cosieve
          image: cosieve:0.3.0
          args: [serve, /data/index, --workers, "2", --api-key-file, /secret/api-key]
          ports:
            - {name: http, containerPort: 8000}
          resources:
            limits: {cpu: "2", memory: 2Gi}
          securityContext: {readOnlyRootFilesystem: true, allowPrivilegeEscalation: false}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          volumeMounts:
            - {name: data, mountPath: /data, readOnly: true}
            - {name: secret, mountPath: /secret, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: data, persistentVolumeClaim: {claimName: cosieve-data}}
        - {name: secret, secret: {secretName: cosieve}}
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: cosieve
spec:
  selector: {app: cosieve}
  ports:
    - {name: http, port: 80, targetPort: http}
