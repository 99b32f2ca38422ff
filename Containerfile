# One image serves as web server, worker and scheduler. compose.yaml shows each.
FROM python:3.11-slim
COPY pyproject.toml constraints.txt README.md LICENSE /source/
COPY administration /source/administration
COPY calculation /source/calculation
COPY governance /source/governance
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && rm -r /source \
    && useradd --uid 1000 --create-home --home-dir /var/lib/indexledger indexledger
USER indexledger
ENV INDEXLEDGER_HOME=/var/lib/indexledger
WORKDIR /var/lib/indexledger
EXPOSE 8000
CMD ["gunicorn", "--bind=0.0.0.0:8000", "--workers=2", "--threads=4", "--timeout=300", "--preload", "administration.site.wsgi"]
