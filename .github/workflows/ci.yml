name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    # In Debian, because Ubuntu's Chromium is a snap, with a private /tmp.
    runs-on: ubuntu-latest
    container:
      image: python:3.11-bookworm
      # Tests kill process groups, and something has to reap the orphans.
      options: --init --shm-size 1g
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
