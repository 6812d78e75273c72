# Lets the deployment of kubernetes.yaml take writes. They need a key of their own:
#   kubectl create secret generic cosieve-write --from-literal=write-key=...
#   kubectl patch deployment cosieve --patch-file deploy/kubernetes-writable.yaml
spec:
  strategy: {type: Recreate, rollingUpdate: null} # Two pods must not write to one volume.
  template:
    spec:
      containers:
        - name: cosieve
          args: [serve, /data/index, --workers, "2", --api-key-file, /secret/api-key,
                 --writable, --write-key-file, /write-secret/write-key, --allowed-host, cosieve]
          volumeMounts:
            - {name: data, mountPath: /data, readOnly: false}
            - {name: write-secret, mountPath: /write-secret, readOnly: true}
      volumes:
        - {name: write-secret, secret: {secretName: cosieve-write}}
