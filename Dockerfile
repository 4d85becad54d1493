FROM python:3.11-slim-bookworm

COPY requirements.txt /src/
RUN pip install --no-cache-dir --no-deps --requirement /src/requirements.txt
COPY pyproject.toml README.md /src/
COPY app /src/app
COPY migrations /src/migrations
RUN pip install --no-cache-dir --no-deps /src && pip check
RUN useradd --uid 10001 --create-home alphaledger && install -d -o alphaledger /data

USER 10001
WORKDIR /data
VOLUME /data
ENV ALPHALEDGER_HOST=0.0.0.0 ALPHALEDGER_PORT=8000
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=8s --start-period=30s CMD ["python", "-c", "import http.client, os, sys; port = os.environ['ALPHALEDGER_PORT']; c = http.client.HTTPConnection('127.0.0.1', int(port) if port.isdigit() else 8000); c.request('GET', '/readyz'); sys.exit(c.getresponse().status != 200)"]
CMD ["alphaledger", "serve"]
