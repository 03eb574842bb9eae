"""The choice of every protocol data unit."""

from z3950d.wire.notation import alternative, choice
from z3950d.wire.schema import association, retrieval, services

PDU = choice(
    alternative("initRequest", association.InitializeRequest, 20),
    alternative("initResponse", association.InitializeResponse, 21),
    alternative("searchRequest", retrieval.SearchRequest, 22),
    alternative("searchResponse", retrieval.SearchResponse, 23),
    alternative("presentRequest", retrieval.PresentRequest, 24),
    alternative("presentResponse", retrieval.PresentResponse, 25),
    alternative("deleteResultSetRequest", services.DeleteResultSetRequest, 26),
    alternative("deleteResultSetResponse", services.DeleteResultSetResponse, 27),
    alternative("accessControlRequest", association.AccessControlRequest, 28),
    alternative("accessControlResponse", association.AccessControlResponse, 29),
    alternative("resourceControlRequest", association.ResourceControlRequest, 30),
    alternative("resourceControlResponse", association.ResourceControlResponse, 31),
    alternative("triggerResourceControlRequest", association.TriggerResourceControlRequest, 32),
    alternative("resourceReportRequest", association.ResourceReportRequest, 33),
    alternative("resourceReportResponse", association.ResourceReportResponse, 34),
    alternative("scanRequest", services.ScanRequest, 35),
    alternative("scanResponse", services.ScanResponse, 36),
    alternative("sortRequest", services.SortRequest, 43),
    alternative("sortResponse", services.SortResponse, 44),
    alternative("segmentRequest", retrieval.Segment, 45),
    alternative("extendedServicesRequest", services.ExtendedServicesRequest, 46),
    alternative("extendedServicesResponse", services.ExtendedServicesResponse, 47),
    alternative("close", association.Close, 48),
)
