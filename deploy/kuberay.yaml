# A Ray cluster for the KubeRay operator. The head runs the driver and keeps the study folders on a
# volume; the workers need no disk, and may be preempted. Workers start when a study asks for them,
# and end after two idle minutes. Put your registry in both `image` lines. Needs KubeRay 1.4 or later.
#
#   kubectl create secret generic mosa-ray --from-literal=auth_token="$(openssl rand -hex 32)"
#   kubectl apply -f deploy/kuberay.yaml
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: mosa-studies
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 100Gi}
---
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: mosa
spec:
  rayVersion: "2.61.0"
  # Without this, KubeRay keeps `replicas` workers and ignores minReplicas and maxReplicas.
  enableInTreeAutoscaling: true
  autoscalerOptions:
    version: v2
    idleTimeoutSeconds: 120
    # The autoscaler has a container of its own, and needs the token too.
    env: &environment
      - {name: RAY_USAGE_STATS_ENABLED, value: "0"}
      - {name: RAY_AUTH_MODE, value: token}
      - name: RAY_AUTH_TOKEN
        valueFrom:
          secretKeyRef: {name: mosa-ray, key: auth_token}
  headGroupSpec:
    rayStartParams: {num-cpus: "0"}
    template:
      spec:
        restartPolicy: Never
        containers:
          - name: ray-head
            image: REGISTRY/mosa-pipeline:0.2.0
            workingDir: /studies
            env: *environment
            ports:
              - {name: gcs-server, containerPort: 6379}
              - {name: dashboard, containerPort: 8265}
            resources:
              requests: {cpu: "2", memory: 8Gi}
              limits: {cpu: "2", memory: 8Gi}
            volumeMounts:
              - {name: studies, mountPath: /studies}
        volumes:
          - name: studies
            persistentVolumeClaim: {claimName: mosa-studies}
  workerGroupSpecs:
    - groupName: annealers
      replicas: 0
      minReplicas: 0
      maxReplicas: 64
      rayStartParams: {}
      template:
        spec:
          restartPolicy: Never  # The autoscaler replaces a lost pod, and takes each pod for one node.
          containers:
            - name: ray-worker
              image: REGISTRY/mosa-pipeline:0.2.0
              env: *environment
              resources:
                requests: {cpu: "16", memory: 16Gi}
                limits: {cpu: "16", memory: 16Gi}
