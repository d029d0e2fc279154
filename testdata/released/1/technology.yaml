version: 1
media: [{type: VXA-2, capacity: 80GB, rate: 6MB, life: 30, layout: helical}]
drives: [{type: VXA-2, writes: [VXA-2], mount: 30, unmount: 20, seek: 45}]
