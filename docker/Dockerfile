# From the repository's root: docker build -f docker/Dockerfile -t nellie .
FROM python:3.11-slim AS build
# npm fetches the query editor while the wheel is built.
RUN apt-get update && apt-get install -y --no-install-recommends npm
COPY . /src
RUN python -m venv /opt/nellie && /opt/nellie/bin/pip install '/src[wiki]'

FROM python:3.11-slim
COPY --from=build /opt/nellie /opt/nellie
RUN useradd --uid 10001 --create-home nellie && install -d -o nellie -g nellie /project
ENV PATH=/opt/nellie/bin:$PATH
USER 10001
WORKDIR /project
VOLUME /project
EXPOSE 7878
HEALTHCHECK --start-period=30s CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:7878/health', timeout=20)"]
CMD ["sh", "-c", "test -f nellie.toml || nellie init; exec nellie serve --host 0.0.0.0 --port 7878"]
