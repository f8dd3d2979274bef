# From the top of a clone: docker build -f deploy/Dockerfile -t eppproxy:0.1.0 .

FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY eppproxy eppproxy
COPY config/registry.yaml config/registrar.yaml config/
RUN python -m venv /opt/eppproxy && /opt/eppproxy/bin/pip install --no-cache-dir ".[postgresql]"

FROM python:3.11-slim
COPY --from=build /opt/eppproxy /opt/eppproxy
RUN useradd --uid 10700 --user-group --no-create-home --home-dir /var/lib/eppproxy eppproxy \
    && install -d -o eppproxy -g eppproxy -m 700 /var/lib/eppproxy
ENV PATH=/opt/eppproxy/bin:$PATH
# A number, so that Kubernetes can tell that it is not root.
USER 10700:10700
WORKDIR /var/lib/eppproxy
# With no privilege, listen on 7700 and publish it as 700. 9700 is the admin port.
EXPOSE 7700 9700
ENTRYPOINT ["eppproxy"]
CMD ["serve", "-c", "/etc/eppproxy/eppproxy.yaml"]
