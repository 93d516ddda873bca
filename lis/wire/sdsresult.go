package wire

// SDSResult is the line's report on a message that it was asked to send (table D.13).
type SDSResult uint8

// The codes of table D.13.
const (
	SDSReceived                   SDSResult = 0
	SDSSystemReceived             SDSResult = 1
	SDSRead                       SDSResult = 2
	SDSSystemRead                 SDSResult = 3
	SDSForwardedExternally        SDSResult = 4
	SDSSentToGroup                SDSResult = 5
	SDSPartReceived               SDSResult = 6
	SDSStoredCongestion           SDSResult = 32
	SDSStored                     SDSResult = 33
	SDSStoredUnreachable          SDSResult = 34
	SDSOverload                   SDSResult = 64
	SDSServiceUnavailable         SDSResult = 65
	SDSServiceInterrupted         SDSResult = 66
	SDSSourceNotAuthorized        SDSResult = 67
	SDSDestinationNotAuthorized   SDSResult = 68
	SDSUnknownDestination         SDSResult = 69
	SDSUnknownForwardAddress      SDSResult = 70
	SDSGroupAsIndividual          SDSResult = 71
	SDSExpiredUnreceived          SDSResult = 72
	SDSExpiredUnread              SDSResult = 73
	SDSFailed                     SDSResult = 74
	SDSNotRegistered              SDSResult = 75
	SDSQueueFull                  SDSResult = 76
	SDSTooLong                    SDSResult = 77
	SDSNoSDSTL                    SDSResult = 78
	SDSHostNotConnected           SDSResult = 79
	SDSUnsupportedProtocol        SDSResult = 80
	SDSUnsupportedCoding          SDSResult = 81
	SDSDiscardedMemoryFull        SDSResult = 82
	SDSNotAccepted                SDSResult = 83
	SDSConcatenationTooLong       SDSResult = 84
	SDSDestinationBarred          SDSResult = 86
	SDSNoExternalRoute            SDSResult = 87
	SDSUnknownExternalNumber      SDSResult = 88
	SDSNegativeReport             SDSResult = 89
	SDSUnreachable                SDSResult = 90
	SDSDiscardedDistribution      SDSResult = 91
	SDSDiscardedCorrupt           SDSResult = 92
	SDSDiscardedIncomplete        SDSResult = 93
	SDSBusyDiscardedByDestination SDSResult = 94
	SDSBusyDiscardedBySystem      SDSResult = 95
	SDSMemoryFull                 SDSResult = 96
	SDSMemoryAvailable            SDSResult = 97
	SDSStartPending               SDSResult = 98
	SDSNonePending                SDSResult = 99
	SDSStopSending                SDSResult = 128
	SDSStartSending               SDSResult = 129
	SDSForwarded                  SDSResult = 130
)

var sdsResultNames = map[SDSResult]string{
	SDSReceived:                   "received by destination",
	SDSSystemReceived:             "received by system",
	SDSRead:                       "read by destination",
	SDSSystemRead:                 "read, confirmed by system",
	SDSForwardedExternally:        "forwarded to external network",
	SDSSentToGroup:                "sent to group, receipts suppressed",
	SDSPartReceived:               "partly received by destination",
	SDSStoredCongestion:           "stored, system congested",
	SDSStored:                     "stored",
	SDSStoredUnreachable:          "stored, destination unreachable",
	SDSOverload:                   "network overloaded",
	SDSServiceUnavailable:         "service permanently unavailable at base station",
	SDSServiceInterrupted:         "service temporarily unavailable at base station",
	SDSSourceNotAuthorized:        "source not authorized for SDS",
	SDSDestinationNotAuthorized:   "destination not authorized for SDS",
	SDSUnknownDestination:         "unknown destination or gateway",
	SDSUnknownForwardAddress:      "unknown forward address",
	SDSGroupAsIndividual:          "individual service to a group number",
	SDSExpiredUnreceived:          "expired before it was received",
	SDSExpiredUnread:              "expired before it was read",
	SDSFailed:                     "delivery failed",
	SDSNotRegistered:              "destination not registered",
	SDSQueueFull:                  "destination queue full",
	SDSTooLong:                    "too long for destination or gateway",
	SDSNoSDSTL:                    "destination does not support SDS-TL",
	SDSHostNotConnected:           "destination host not connected",
	SDSUnsupportedProtocol:        "protocol not supported",
	SDSUnsupportedCoding:          "data coding not supported",
	SDSDiscardedMemoryFull:        "discarded, destination memory full",
	SDSNotAccepted:                "not accepted by destination",
	SDSConcatenationTooLong:       "concatenated message too long",
	SDSDestinationBarred:          "destination barred by administrator",
	SDSNoExternalRoute:            "no route to external network",
	SDSUnknownExternalNumber:      "unknown external number",
	SDSNegativeReport:             "negative report",
	SDSUnreachable:                "destination unreachable",
	SDSDiscardedDistribution:      "discarded, text distribution failed",
	SDSDiscardedCorrupt:           "discarded, content corrupt",
	SDSDiscardedIncomplete:        "discarded, parts missing",
	SDSBusyDiscardedByDestination: "destination busy, discarded by destination",
	SDSBusyDiscardedBySystem:      "destination busy, discarded by system",
	SDSMemoryFull:                 "destination memory full",
	SDSMemoryAvailable:            "destination memory available",
	SDSStartPending:               "start of pending messages",
	SDSNonePending:                "no pending messages",
	SDSStopSending:                "stop sending",
	SDSStartSending:               "start sending",
	SDSForwarded:                  "forwarded",
}

func (r SDSResult) String() string { return codeName(sdsResultNames, r) }

// ReceiptResult is the LIS's report on a message that the line handed it (table D.16).
type ReceiptResult uint8

// The codes of table D.16.
const (
	ReceiptReceived ReceiptResult = iota
	ReceiptRead
	ReceiptFailed
)

var receiptResultNames = map[ReceiptResult]string{
	ReceiptReceived: "received",
	ReceiptRead:     "read",
	ReceiptFailed:   "failed",
}

func (r ReceiptResult) String() string { return codeName(receiptResultNames, r) }
