# The thresholds are a start. A ship, for one, is often cut off for good reasons.
groups:
  - name: talaia
    rules:
      - alert: TalaiaDown
        expr: up{job=~"talaia.*"} == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: The server does not answer Prometheus. Read its log.

      - alert: TalaiaDatabaseDown
        expr: talaia_source_up{source="database"} == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: The database cannot be read. Run talaia doctor.

      - alert: TalaiaDiskLow
        expr: >-
          talaia_disk_free_bytes < 1e9
          or talaia_disk_free_bytes / talaia_disk_size_bytes < 0.05
        for: 5m
        labels: {severity: page}
        annotations:
          summary: The disk of the home is nearly full. Free some space.

      - alert: TalaiaFaults
        expr: increase(talaia_log_entries_total{level="error"}[15m]) > 0
        labels: {severity: ticket}
        annotations:
          summary: The server has logged a fault of its own. Read its log.

      - alert: TalaiaOverloaded
        expr: >-
          rate(talaia_loop_delay_seconds_sum[5m]) / rate(talaia_loop_delay_seconds_count[5m]) > 0.1
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: Work waits for the processor. Give it more, or add a replica.

      - alert: TalaiaOutOfFiles
        expr: process_open_fds{job=~"talaia.*"} / process_max_fds > 0.8
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: It will soon refuse connections. Raise its limit of open files.

      - alert: TalaiaCutOff
        expr: talaia_catalogue_connected == 0
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: The node cannot reach its catalogue. talaia status says why.

      - alert: TalaiaShutOut
        expr: talaia_card_revoked == 1
        labels: {severity: page}
        annotations:
          summary: The unit is suspended or its key replaced. Call the catalogue's administrator.

      - alert: TalaiaUrgentMessageWaits
        expr: talaia_outbox_oldest_seconds{queue="urgent"} > 120
        labels: {severity: page}
        annotations:
          summary: An urgent message has not arrived. talaia status names the unit; reach it another way.

      - alert: TalaiaMessageWaits
        expr: talaia_outbox_oldest_seconds{queue="routine"} > 86400
        labels: {severity: ticket}
        annotations:
          summary: A unit has taken no message for a day. talaia status names it.

      - alert: TalaiaWorkRefused
        expr: >-
          talaia_outbox_messages{queue="parked"} > 0
          or talaia_downloads{state="failed"} > 0
          or talaia_products{state="refused"} > 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: A message, download or publication needs a person. talaia status says why.

      - alert: TalaiaDownloadWaits
        expr: talaia_downloads_oldest_seconds{state="queued"} > 3600
        labels: {severity: ticket}
        annotations:
          summary: A product has not arrived for an hour. talaia status says why.

      - alert: TalaiaShipLinkDown
        expr: talaia_link_connected == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: A broker or an AIS receiver is not connected. talaia status says why.

      - alert: TalaiaShipMessagesUnreadable
        expr: delta(talaia_ship_set_aside[15m]) > 0
        labels: {severity: ticket}
        annotations:
          summary: A system aboard sends what cannot be read.

      - alert: TalaiaReplicaLost
        expr: talaia_replicas < max_over_time(talaia_replicas[1h])
        for: 2m
        labels: {severity: ticket}
        annotations:
          summary: Fewer replicas are running than in the last hour.

      - alert: TalaiaReplicaBehind
        expr: talaia_follower_lag_seconds > 10
        for: 1m
        labels: {severity: page}
        annotations:
          summary: Searches and notices wait for this replica. Check its load and the database.

      - alert: TalaiaUnitsLeaving
        expr: talaia_units_connected < 0.7 * max_over_time(talaia_units_connected[1h])
        for: 5m
        labels: {severity: page}
        annotations:
          summary: Many units have lost the catalogue. Check the balancer and the network.
