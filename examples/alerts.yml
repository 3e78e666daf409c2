# Prometheus alert rules for quickroute. They expect a scrape job named quickroute.
# Every API process reports the whole service, so the rules take one value for all of them.
groups:
  - name: quickroute-service
    rules:
      - alert: QuickrouteApiDown
        expr: up{job="quickroute"} == 0 or absent(up{job="quickroute"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: An API is down, is still waiting for Neo4j, or refuses the scrape's token.
      - alert: QuickrouteRequestsFailing
        expr: >
          sum(rate(quickroute_request_seconds_count{status=~"5.."}[5m]))
          / sum(rate(quickroute_request_seconds_count[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 5% of requests fail. The log of `quickroute serve` has each.
      - alert: QuickrouteNeo4jDown
        expr: min(quickroute_neo4j_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Neo4j is not answering, so requests get a 503.
      - alert: QuickrouteRedisDown
        expr: min(quickroute_redis_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Redis is not answering, so jobs, plans and webhooks wait.
      - alert: QuickrouteNoWorkers
        expr: max(quickroute_workers) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No worker is running. Start `quickroute worker`, or read its log.
      - alert: QuickrouteNoScheduledTasks
        expr: >
          max(quickroute_tasks_up) == 0
          and max(quickroute_workers) > 0 and max(quickroute_neo4j_up) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No scheduled task runs. Start `quickroute beat`, or read the worker's log.
      - alert: QuickrouteRelayBehind
        expr: min(quickroute_relay_lag_seconds) > 60 and max(quickroute_neo4j_up) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Cypher edits and bookings wait. Start `quickroute relay`, or read its log.
      - alert: QuickrouteQueueLong
        expr: max by (queue) (quickroute_queue_depth) > 1000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 1,000 tasks wait in a queue. Add workers.
      - alert: QuickrouteJobsWaiting
        expr: max(quickroute_job_wait_seconds) > 600
        labels: {severity: warning}
        annotations:
          summary: A job has waited over ten minutes. Add workers, or cancel what is in its way.

  - name: quickroute-networks
    rules:
      - alert: QuickroutePlansAtRisk
        expr: max by (network) (quickroute_plans{state="at_risk"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Plans will miss their deadline. `quickroute plans list` shows which.
      - alert: QuickroutePlansWithoutRoute
        expr: max by (network) (quickroute_plans{state=~"no_route|invalid|no_network"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Plans have no route. `quickroute plans list` shows which.
      - alert: QuickrouteBookingsStranded
        expr: max by (network) (quickroute_bookings{state="stranded"}) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Bookings have no path. `quickroute bookings list` shows which.
      - alert: QuickrouteBookingsLate
        expr: max by (network) (quickroute_bookings_late) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Bookings will end late. `quickroute bookings list` shows which.
      - alert: QuickrouteWebhooksRetrying
        expr: max by (network) (quickroute_webhook_posts{state="retrying"}) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Webhook posts keep failing, and are tried again. Check the receiver.
      - alert: QuickrouteWebhooksFailed
        expr: max by (network) (quickroute_webhook_posts{state="failed"}) > 0
        labels: {severity: warning}
        annotations:
          summary: Webhook posts were given up in the last day, so a receiver has missed events.
      - alert: QuickrouteNetworkProblems
        expr: max by (network) (quickroute_network_problems) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A Cypher edit has left a fault. `quickroute networks show` says which.
      - alert: QuickrouteTelemetryFailing
        expr: max by (network) (quickroute_telemetry_up) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Telemetry cannot be read. `quickroute telemetry show` says why.
