# The image for every pod of kuberay.yaml. From the repository's root:
#
#   docker build -f deploy/Dockerfile -t REGISTRY/mosa-pipeline:0.2.0 .
FROM python:3.11-slim
# KubeRay's health probes call wget.
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*
COPY pyproject.toml constraints.txt README.md LICENSE /source/
COPY conf /source/conf
COPY mosa_core /source/mosa_core
COPY pipeline /source/pipeline
RUN pip install --no-cache-dir -c /source/constraints.txt '/source[cluster]' && rm -rf /source
