CREATE CONSTRAINT `quickroute_blob` FOR (n:`QuickrouteBlob`) REQUIRE (n.`key`, n.`part`) IS UNIQUE
CREATE CONSTRAINT `quickroute_booking` FOR (n:`QuickrouteBooking`) REQUIRE (n.`key`) IS UNIQUE
CREATE CONSTRAINT `quickroute_change` FOR (n:`QuickrouteChange`) REQUIRE (n.`uid`, n.`version`) IS UNIQUE
CREATE CONSTRAINT `quickroute_change_key` FOR (n:`QuickrouteChange`) REQUIRE (n.`uid`, n.`key`) IS UNIQUE
CREATE CONSTRAINT `quickroute_delivery` FOR (n:`QuickrouteDelivery`) REQUIRE (n.`id`) IS UNIQUE
CREATE CONSTRAINT `quickroute_format` FOR (n:`QuickrouteFormat`) REQUIRE (n.`id`) IS UNIQUE
CREATE CONSTRAINT `quickroute_job` FOR (n:`QuickrouteJob`) REQUIRE (n.`id`) IS UNIQUE
CREATE CONSTRAINT `quickroute_job_key` FOR (n:`QuickrouteJob`) REQUIRE (n.`key`) IS UNIQUE
CREATE CONSTRAINT `quickroute_link` FOR ()-[r:`NETWORK_LINK`]-() REQUIRE (r.`network`, r.`id`) IS UNIQUE
CREATE CONSTRAINT `quickroute_network` FOR (n:`QuickrouteNetwork`) REQUIRE (n.`name`) IS UNIQUE
CREATE CONSTRAINT `quickroute_node` FOR (n:`NetworkNode`) REQUIRE (n.`network`, n.`id`) IS UNIQUE
CREATE CONSTRAINT `quickroute_plan` FOR (n:`QuickroutePlan`) REQUIRE (n.`name`) IS UNIQUE
CREATE CONSTRAINT `quickroute_plan_change` FOR (n:`QuickroutePlanChange`) REQUIRE (n.`plan`, n.`number`) IS UNIQUE
CREATE CONSTRAINT `quickroute_plan_id` FOR (n:`QuickroutePlan`) REQUIRE (n.`id`) IS UNIQUE
CREATE CONSTRAINT `quickroute_restriction` FOR (n:`QuickrouteRestriction`) REQUIRE (n.`uid`, n.`kind`, n.`id`) IS UNIQUE
CREATE CONSTRAINT `quickroute_sync` FOR (n:`QuickrouteSync`) REQUIRE (n.`name`) IS UNIQUE
CREATE CONSTRAINT `quickroute_telemetry` FOR (n:`QuickrouteTelemetry`) REQUIRE (n.`name`) IS UNIQUE
CREATE CONSTRAINT `quickroute_token` FOR (n:`QuickrouteToken`) REQUIRE (n.`digest`) IS UNIQUE
CREATE RANGE INDEX `quickroute_booking_due` FOR (n:`QuickrouteBooking`) ON (n.`uid`, n.`due`)
CREATE RANGE INDEX `quickroute_booking_ended` FOR (n:`QuickrouteBooking`) ON (n.`ended`)
CREATE RANGE INDEX `quickroute_booking_id` FOR (n:`QuickrouteBooking`) ON (n.`uid`, n.`id`)
CREATE RANGE INDEX `quickroute_booking_number` FOR (n:`QuickrouteBooking`) ON (n.`uid`, n.`number`)
CREATE RANGE INDEX `quickroute_booking_plan` FOR (n:`QuickrouteBooking`) ON (n.`plan`)
CREATE RANGE INDEX `quickroute_booking_receipt` FOR (n:`QuickrouteBooking`) ON (n.`uid`, n.`receipt`)
CREATE RANGE INDEX `quickroute_booking_revision` FOR (n:`QuickrouteBooking`) ON (n.`uid`, n.`revision`)
CREATE RANGE INDEX `quickroute_booking_state` FOR (n:`QuickrouteBooking`) ON (n.`uid`, n.`state`)
CREATE RANGE INDEX `quickroute_delivery_created` FOR (n:`QuickrouteDelivery`) ON (n.`created`)
CREATE RANGE INDEX `quickroute_delivery_due` FOR (n:`QuickrouteDelivery`) ON (n.`due`)
CREATE RANGE INDEX `quickroute_delivery_failed` FOR (n:`QuickrouteDelivery`) ON (n.`failed`)
CREATE RANGE INDEX `quickroute_delivery_plan` FOR (n:`QuickrouteDelivery`) ON (n.`plan`)
CREATE RANGE INDEX `quickroute_job_state` FOR (n:`QuickrouteJob`) ON (n.`state`)
CREATE RANGE INDEX `quickroute_plan_books` FOR (n:`QuickroutePlan`) ON (n.`books`)
CREATE RANGE INDEX `quickroute_plan_change_time` FOR (n:`QuickroutePlanChange`) ON (n.`time`)
CREATE RANGE INDEX `quickroute_plan_due` FOR (n:`QuickroutePlan`) ON (n.`due`)
CREATE RANGE INDEX `quickroute_plan_subject` FOR (n:`QuickroutePlan`) ON (n.`subject`)
CREATE RANGE INDEX `quickroute_restriction_revision` FOR (n:`QuickrouteRestriction`) ON (n.`uid`, n.`revision`)
