FROM python:3.12-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY streams streams
RUN python -m venv /opt/underlier \
    && /opt/underlier/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home underlier
COPY --from=build /opt/underlier /opt/underlier
ENV PATH=/opt/underlier/bin:$PATH
USER underlier
WORKDIR /home/underlier
ENTRYPOINT ["underlier"]
CMD ["worker"]
