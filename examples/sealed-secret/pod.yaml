# An app that reads its password from a file, with no Secret. Apply key.yaml, then seal the password:
#
#   qubessec seal --name db --prompt password --service-account shop -k qkkp/keys/sealing > db.yaml
#   kubectl apply -f db.yaml -f pod.yaml
#
# "npm start" does the same with no cluster.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: shop
---
apiVersion: v1
kind: Pod
metadata:
  name: shop
  annotations:
    qubessec.io/secret: db
spec:
  serviceAccountName: shop
  terminationGracePeriodSeconds: 1
  containers:
    - name: app
      image: busybox:1.37
      command: [sh, -c, 'wc -c $QUBESSEC_DIR/db/password; exec sleep 3600']
