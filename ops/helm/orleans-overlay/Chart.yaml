apiVersion: v2
name: orleans-overlay
description: Durable Orleans Overlay silos, with mutual TLS and a token
type: application
version: 0.3.0
appVersion: "0.3.0"
kubeVersion: ">=1.27.0-0"
