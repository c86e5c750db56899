apiVersion: v2
name: enrolcast
description: Forecasts patient recruitment in multicentre clinical trials
type: application
version: 1.1.0
appVersion: "1.1.0"
kubeVersion: ">=1.27.0-0"
keywords: [clinical-trials, recruitment, forecasting]
