FROM python:3.12-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/cyclewise \
    && /opt/cyclewise/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.12-slim
COPY --from=build /opt/cyclewise /opt/cyclewise
RUN useradd --uid 10001 --create-home cyclewise \
    && install --directory --owner cyclewise --mode 700 /data
USER 10001
WORKDIR /home/cyclewise
ENV PATH=/opt/cyclewise/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    CYCLEWISE_DATA_DIR=/data
EXPOSE 8000
CMD ["cyclewise", "serve", "--host", "0.0.0.0"]
