package lsss_test

import (
	"context"
	"fmt"
	"log"
	"net"

	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/lsss"
)

func Example() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()

	var client *lsss.Client
	client, err := lsss.New(lsss.Config{
		Servers: []string{startLIS(stop)},
		Line:    3,
		Handlers: lsss.Handlers{
			SDS: func(request wire.SDSRequest) {
				fmt.Printf("line: radio %d gets %s\n", request.Destination, request.Text)
				if err := client.Send(wire.SDSReply{SDS: request.SDS, Result: wire.SDSReceived}); err != nil {
					log.Print(err)
				}
			},
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	if err := client.UpdateTrain(wire.Train{Unit: 301, ServiceNumber: "10100", Direction: wire.DirectionUp, Station: 12}); err != nil {
		log.Fatal(err)
	}
	if err := client.Run(ctx); err != nil {
		log.Fatal(err)
	}
	// Output:
	// LIS: trains [{301 10100 up 12}]
	// line: radio 3000001 gets 请限速
	// LIS: received by destination
}

// startLIS stands in for a server that sends one message, and returns its address.
func startLIS(done func()) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	go func() {
		defer done()
		defer listener.Close()
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		send := func(m wire.Message) {
			frame, _ := wire.Encode(wire.Frame{Line: 3, Message: m})
			_, _ = conn.Write(frame)
		}
		reader := wire.NewReader(conn)
		for frame, err := reader.Read(); err == nil; frame, err = reader.Read() {
			switch m := frame.Message.(type) {
			case wire.InitRequest:
				send(wire.InitResponse{Services: wire.AllServices})
			case wire.TrainTable:
				fmt.Println("LIS: trains", m.Trains)
				text, _ := wire.NewText("请限速")
				send(wire.SDSRequest{SDS: wire.SDS{Destination: 3000001, Source: 9000001, Text: text}})
			case wire.SDSReply:
				fmt.Println("LIS:", m.Result)
				return
			}
		}
	}()
	return listener.Addr().String()
}
