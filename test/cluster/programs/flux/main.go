// Applies the manifests on standard input as Flux's kustomize-controller does, with the library that it uses.
// It prints what happened to each object as JSON, and fails if they do not all become ready.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"log"
	"os"
	"time"

	"github.com/fluxcd/cli-utils/pkg/kstatus/polling"
	"github.com/fluxcd/pkg/ssa"
	"github.com/fluxcd/pkg/ssa/normalize"
	"github.com/fluxcd/pkg/ssa/utils"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func newManager() *ssa.ResourceManager {
	config, err := clientcmd.BuildConfigFromFlags("", os.Getenv("KUBECONFIG"))
	check(err)
	config.QPS = -1
	cluster, err := client.New(config, client.Options{})
	check(err)
	poller := polling.NewStatusPoller(cluster, cluster.RESTMapper(), polling.Options{})
	manager := ssa.NewResourceManager(cluster, poller, ssa.Owner{
		Field: "kustomize-controller",
		Group: "kustomize.toolkit.fluxcd.io",
	})
	manager.SetConcurrency(4)
	return manager
}

func main() {
	force := flag.Bool("force", false, "a Kustomization's spec.force: replace an object whose update is refused as invalid")
	timeout := flag.Duration("timeout", time.Minute, "how long to wait for the objects to become ready")
	flag.Parse()

	objects, err := utils.ReadObjects(os.Stdin)
	check(err)
	check(normalize.UnstructuredList(objects))
	manager := newManager()
	manager.SetOwnerLabels(objects, "apps", "flux-system")

	options := ssa.DefaultApplyOptions()
	options.Force = *force
	changes, err := manager.ApplyAllStaged(context.Background(), objects, options)
	check(err)
	actions := map[string]string{}
	for _, entry := range changes.Entries {
		actions[entry.ObjMetadata.GroupKind.Kind+"/"+entry.ObjMetadata.Name] = entry.Action.String()
	}
	check(json.NewEncoder(os.Stdout).Encode(actions))

	wait := ssa.WaitOptions{Interval: 250 * time.Millisecond, Timeout: *timeout, FailFast: true}
	check(manager.WaitForSet(changes.ToObjMetadataSet(), wait))
}
