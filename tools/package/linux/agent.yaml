# The keys are in docs/reference/configuration.md. Paths are relative to this folder.
# Add your turbines, try them, and start the service:
#   gustline check --config /etc/gustline/agent/agent.yaml
#   systemctl enable --now gustline-agent

data: /var/lib/gustline-agent # the only folder that the service may write to
uplink:
  url: mqtt://127.0.0.1:1883
  # username: WT01
  # password: { file: uplink.password }
turbines:
  # WT01:
  #   sources:
  #     - type: modbus
  #       url: tcp://127.0.0.1:5020
  #       signals:
  #         active_power: { table: holding, address: 0, format: float32, order: CDAB, tolerance: 20 }
