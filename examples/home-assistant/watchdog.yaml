# For Home Assistant's configuration.yaml: two minutes after the controller's last sign of life,
# or after Home Assistant starts, the inverter gets its own control back.
input_boolean:
  cyclewise_alive:
automation cyclewise:
  - alias: Cyclewise watchdog
    mode: restart
    trigger:
      - platform: event
        event_type: call_service
        event_data:
          domain: input_boolean
          service: turn_on
          service_data: {entity_id: input_boolean.cyclewise_alive}
      - platform: homeassistant
        event: start
    action:
      - delay: 120
      - wait_template: "{{ has_value('select.battery_mode') }}"
      - condition: "{{ not is_state('select.battery_mode', 'Self-use') }}"
      - service: select.select_option
        target: {entity_id: select.battery_mode}
        data: {option: Self-use}
