"""What the names of NGSI-LD's core context stand for, as of edition 1.9."""

import re

ETSI = "https://uri.etsi.org/ngsi-ld/"
GEOJSON = "https://purl.org/geojson/vocab#"
# Where a name lands that no context defines.
DEFAULT_VOCABULARY = f"{ETSI}default-context/"
CORE_URL = f"{ETSI}v1/ngsi-ld-core-context-v1.8.jsonld"
ANY_CORE_URL = re.compile(
    r"https?://uri\.etsi\.org/ngsi-ld/v1/ngsi-ld-core-context(-v1\.[3-9])?\.jsonld"
)

_UNDER_THEIR_OWN_NAME = """
    Attribute AttributeList ContextSourceIdentity ContextSourceNotification
    ContextSourceRegistration Date DateTime EntityMap EntityType EntityTypeInfo EntityTypeList
    ExecutionResultDetails GeoProperty JsonProperty LanguageProperty ListProperty ListRelationship
    Notification Property Relationship Snapshot SnapshotNotification Subscription TemporalProperty
    Time VocabProperty accept aggrParams aggrMethods aggrPeriodDuration attributeCount
    attributeDetails attributeList attributeName attributeNames attributeTypes attributes attrs
    avg cacheDuration collation contextSourceAlias contextSourceExtras contextSourceInfo
    contextSourceTimeAt contextSourceUptime cooldown createdAt csf data datasetId deletedAt detail
    distinctCount endAt endTimeAt endpoint entities entity entityCount entityId entityList error
    errors expandValues expiresAt format geoQ geoproperty georel idPattern information instanceId
    isActive join jsonKeys jsonldContext jsons lang lastFailure lastN lastNotification lastSuccess
    lastUsedAt linkedMaps localOnly location management managementInterval max min mode modifiedAt
    ngsildproof ngsildConformance notification notificationTrigger notifiedAt notifierInfo
    notUpdated observationInterval observationSpace observedAt omit operations operationSpace
    orderBy ordering pick problemDetails propertyNames q reason receiverInfo refreshRate
    registrationId registrationName relationshipNames resultStatus scope scopeQ showChanges
    snapshotId snapshotLifetime snapshotPriority snapshotQueries snapshotQueriesDetails
    snapshotStatus snapshotTemporalQueries snapshotTemporalQueriesDetails startAt status stddev
    subscriptionId subscriptionName success sum sumsq sysAttrs temporalQ tenant throttling timeAt
    timeInterval timeout timeproperty timerel timesFailed timesSent totalCount triggerReason
    typeList typeName typeNames unchanged unitCode updated uri watchedAttributes
"""
# `value` stands for `hasValue`, and so on.
_AFTER_HAS = """
    dataset entityMap entityMapLifetime joinLevel key languageMap languageMaps object objectList
    objectLists objects objectType previousJson previousLanguageMap previousObject
    previousObjectList previousValue previousValueList previousVocab splitEntities value valueList
    valueLists values valueType vocab vocabs
"""
_FROM_GEOJSON = """
    Feature FeatureCollection GeometryCollection LineString MultiLineString MultiPoint
    MultiPolygon Point Polygon bbox coordinates features geometry properties
"""

CORE_TERMS = {
    **{name: ETSI + name for name in _UNDER_THEIR_OWN_NAME.split()},
    **{name: f"{ETSI}has{name[0].upper()}{name[1:]}" for name in _AFTER_HAS.split()},
    **{name: GEOJSON + name for name in _FROM_GEOJSON.split()},
    **{name: f"http://purl.org/dc/terms/{name}" for name in ("description", "title")},
    "containedBy": f"{ETSI}isContainedBy",
    "json": f"{ETSI}hasJSON",
    "langString": "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString",
    "ngsi-ld": ETSI,
    "geojson": GEOJSON,
    "id": "@id",
    "type": "@type",
}
