CREATE CONSTRAINT quickroute_format IF NOT EXISTS FOR (n:QuickrouteFormat) REQUIRE n.id IS UNIQUE
CREATE CONSTRAINT quickroute_node IF NOT EXISTS FOR (n:NetworkNode) REQUIRE (n.network, n.id) IS UNIQUE
CREATE CONSTRAINT quickroute_link IF NOT EXISTS FOR ()-[l:NETWORK_LINK]-() REQUIRE (l.network, l.id) IS UNIQUE
CREATE CONSTRAINT quickroute_network IF NOT EXISTS FOR (n:QuickrouteNetwork) REQUIRE n.name IS UNIQUE
CREATE CONSTRAINT quickroute_change IF NOT EXISTS FOR (n:QuickrouteChange) REQUIRE (n.uid, n.version) IS UNIQUE
CREATE CONSTRAINT quickroute_change_key IF NOT EXISTS FOR (n:QuickrouteChange) REQUIRE (n.uid, n.key) IS UNIQUE
CREATE CONSTRAINT quickroute_blob IF NOT EXISTS FOR (n:QuickrouteBlob) REQUIRE (n.key, n.part) IS UNIQUE
CREATE CONSTRAINT quickroute_job IF NOT EXISTS FOR (n:QuickrouteJob) REQUIRE n.id IS UNIQUE
CREATE CONSTRAINT quickroute_job_key IF NOT EXISTS FOR (n:QuickrouteJob) REQUIRE n.key IS UNIQUE
CREATE CONSTRAINT quickroute_token IF NOT EXISTS FOR (n:QuickrouteToken) REQUIRE n.digest IS UNIQUE
CREATE CONSTRAINT quickroute_plan IF NOT EXISTS FOR (n:QuickroutePlan) REQUIRE n.name IS UNIQUE
CREATE CONSTRAINT quickroute_plan_id IF NOT EXISTS FOR (n:QuickroutePlan) REQUIRE n.id IS UNIQUE
CREATE CONSTRAINT quickroute_plan_change IF NOT EXISTS FOR (n:QuickroutePlanChange) REQUIRE (n.plan, n.number) IS UNIQUE
CREATE CONSTRAINT quickroute_delivery IF NOT EXISTS FOR (n:QuickrouteDelivery) REQUIRE n.id IS UNIQUE
CREATE CONSTRAINT quickroute_sync IF NOT EXISTS FOR (n:QuickrouteSync) REQUIRE n.name IS UNIQUE
CREATE INDEX quickroute_job_state IF NOT EXISTS FOR (n:QuickrouteJob) ON (n.state)
CREATE INDEX quickroute_plan_subject IF NOT EXISTS FOR (n:QuickroutePlan) ON (n.subject)
CREATE INDEX quickroute_plan_due IF NOT EXISTS FOR (n:QuickroutePlan) ON (n.due)
CREATE INDEX quickroute_plan_change_time IF NOT EXISTS FOR (n:QuickroutePlanChange) ON (n.time)
CREATE INDEX quickroute_delivery_plan IF NOT EXISTS FOR (n:QuickrouteDelivery) ON (n.plan)
CREATE INDEX quickroute_delivery_due IF NOT EXISTS FOR (n:QuickrouteDelivery) ON (n.due)
