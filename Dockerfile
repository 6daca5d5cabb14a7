# The full image has the compiler for the kernel.
FROM python:3.12 AS build
WORKDIR /src
COPY pyproject.toml setup.py MANIFEST.in constraints.txt README.md ./
COPY streams streams
ENV UNDERLIER_NEEDS_KERNEL=1
RUN python -m venv /opt/underlier \
    && /opt/underlier/bin/pip install --no-cache-dir -c constraints.txt '.[avro,msk,protobuf]'

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home underlier
COPY --from=build /opt/underlier /opt/underlier
ENV PATH=/opt/underlier/bin:$PATH
USER underlier
WORKDIR /home/underlier
ENTRYPOINT ["underlier"]
CMD ["worker"]
