FROM python:3.12-slim

WORKDIR /src
COPY pyproject.toml README.md LICENSE ./
COPY node node
COPY coordinator coordinator
COPY emulator emulator
RUN ["pip", "install", "--no-cache-dir", "."]

# A volume takes its mode from here, so whichever user runs can create the secret in it.
RUN useradd --uid 1000 --create-home bitrounds && install --directory --mode 1777 /secret
USER 1000
ENV EMULATE_CACHE=/tmp/kernels
WORKDIR /data
CMD ["emulate", "--help"]
