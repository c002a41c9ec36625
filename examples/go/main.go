// A client of the linkcast daemon: it adds some edges, and asks for a list.
//
// With protoc installed, generate the stubs and run it against a daemon that you can write to:
//
//	go generate
//	go run . 127.0.0.1:50051
package main

//go:generate go build -o bin/ google.golang.org/protobuf/cmd/protoc-gen-go google.golang.org/grpc/cmd/protoc-gen-go-grpc
//go:generate protoc -I ../../proto --plugin=bin/protoc-gen-go --plugin=bin/protoc-gen-go-grpc --go_out=. --go-grpc_out=. linkcast/v1/events.proto linkcast/v1/linkcast.proto

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/proto"

	linkcastv1 "example/linkcast/v1"
)

func tour(ctx context.Context, client linkcastv1.LinkPredictorClient) error {
	receipt, err := client.Ingest(ctx, &linkcastv1.IngestRequest{Events: []*linkcastv1.EdgeEvent{
		{Source: "ann", Target: "bob"},
		{Source: "bob", Target: "cy"},
	}})
	if err != nil {
		return err
	}
	fmt.Println("added", receipt.Added)

	list, err := client.TopK(ctx,
		&linkcastv1.TopKRequest{Node: "ann", K: proto.Uint32(5), Index: "ra", Reasons: true})
	if err != nil {
		return err
	}
	for _, link := range list.Links {
		fmt.Println(link.Node, link.Score, link.Mutual)
	}
	return nil
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("give the daemon's gRPC address, such as 127.0.0.1:50051")
	}
	connection, err := grpc.NewClient(os.Args[1], grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		log.Fatal(err)
	}
	defer connection.Close()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	if err := tour(ctx, linkcastv1.NewLinkPredictorClient(connection)); err != nil {
		log.Fatal(err)
	}
}
