# Current compilers and libraries from conda-forge, for any Linux system on x86-64:
#
#   micromamba create -f environment.yml && micromamba activate linkcast
#   scripts/demo
#
# conda and mamba take it too, with `env create`. While it is active, the scripts build in
# build-conda and install no system package.
name: linkcast
channels: [conda-forge, nodefaults]
dependencies:
  # To build.
  - gcc_linux-64
  - gxx_linux-64
  - cmake >=3.25
  - ninja
  - ccache
  - pkg-config
  - libabseil
  - libprotobuf
  - libgrpc
  - librdkafka >=2.6.1  # Older ones cannot log in to Kafka 4 with SCRAM.
  - fmt
  - spdlog >=1.15  # Older builds carry a copy of fmt that clashes.
  - libhwy
  - libopenblas
  - simdjson
  - nlohmann_json
  - xxhash
  - libiconv
  - zlib
  - zstd
  - libhiredis
  - libcurl
  - snappy
  - openssl
  - prometheus-cpp
  - libmicrohttpd
  - gnutls
  - nodejs  # Its npm fetches Chart.js, which conda-forge lacks.
  # To fetch and run Kafka and Debezium.
  - openjdk >=17
  - maven
  # To test.
  - gtest
  - gmock
  - python 3.12.*  # Every package of tests/requirements.txt has a wheel for it.
  - pip
  - pybind11
  - curl
  - git
  - go-nocgo
  - postgresql
  - prometheus
  - redis-server
